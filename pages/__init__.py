"""The dashboard's pages. Streamlit runs each file here as a script."""
