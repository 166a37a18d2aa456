"""What a product basis costs each level: by its size, its ends, its quadrature and at its poles."""
