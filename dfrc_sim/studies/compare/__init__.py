"""Controller variants on one world, beside a reference: does warm start track?"""
