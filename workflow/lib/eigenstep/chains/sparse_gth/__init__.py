"""Sparse GTH elimination: block triangular form, nested dissection, and multifrontal factors."""
