"""The paper's schemes, with a fixed step."""
