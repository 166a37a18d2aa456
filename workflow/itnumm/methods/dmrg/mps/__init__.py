"""Matrix product states (MPS): their algebra, and the wavefunctions that they represent."""
