"""Richards' equation in space: storage, Darcy's law, boundaries and sinks."""
