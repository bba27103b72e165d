"""What the pages share. Streamlit does not list this folder as a page."""
