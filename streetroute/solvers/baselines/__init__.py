"""The paper's two methods: AltMin, and one integer programme."""
