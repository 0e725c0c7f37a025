"""plotnine's frames in, curves fitted or read, frames out. Stats never draw."""
