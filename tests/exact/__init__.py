"""Exact solutions, written without any part of silf2 and checked in test_verify_exact.py."""
