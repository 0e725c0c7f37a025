"""What is fitted: the observations, and the columns of their terms, controls and effects."""
