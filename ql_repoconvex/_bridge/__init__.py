"""How a curve written in Python reaches QuantLib's C++. docs/contributing.md tells the whole story.

Each trick here says what goes wrong without it, and names its test in tests/bridge/.
"""
