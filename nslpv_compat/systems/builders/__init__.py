"""Making a `System` from what people hold, and turning one into other libraries' models."""
