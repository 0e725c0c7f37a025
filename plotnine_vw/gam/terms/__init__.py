"""The functions of x that a regression combines, each with its penalty."""
