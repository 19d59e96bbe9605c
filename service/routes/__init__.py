"""The routes. Each module with a `router` joins the application."""
