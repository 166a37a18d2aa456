"""Records of what each result was made from, and the questions that they answer."""
