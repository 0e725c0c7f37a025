"""plotnine's frames in, curves from the core, frames out. Stats never draw."""
