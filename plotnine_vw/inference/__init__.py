"""How a fit varies from sample to sample: resampling, its corrections and its seeds."""
