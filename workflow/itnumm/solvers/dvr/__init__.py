"""What the line and the chain share: discrete variable representations of H itself."""
