"""The live service, which answers each request as it comes."""
