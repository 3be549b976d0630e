"""Scripted stand-ins for model providers, and the settings that point each CLI at one."""
