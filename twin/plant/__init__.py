"""The plant file, and the model that it describes."""
