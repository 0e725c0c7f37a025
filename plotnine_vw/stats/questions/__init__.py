"""What a layer may show in place of its curves: slopes and differences."""
