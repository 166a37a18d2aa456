"""What is particular to Hernando and Vaníček's paper: its error scans, claims and figures."""
