"""What the tabs Protocols and Rigs do, apart from their routes."""
