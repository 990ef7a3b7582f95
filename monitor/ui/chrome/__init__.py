"""The bars and banners around a view."""
