"""Time schemes. Each makes one step of flow and transport, from one `State` to the next."""
