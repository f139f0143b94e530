"""The only code that changes a Raw, Epochs or Evoked."""
