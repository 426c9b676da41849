"""Joins the model of the railway to a station's logic, and proves that no accident can happen on it."""
