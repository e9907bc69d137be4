"""The search for worst cases, shared by the methods and the audit."""
