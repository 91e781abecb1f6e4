"""The pages, and the dialogs that are not forms."""
