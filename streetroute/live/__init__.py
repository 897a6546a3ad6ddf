"""The live service, in which requests arrive while shuttles drive.

dispatcher.py is its public face, and state.py holds all that it knows. The functions in booking/ and operations/
change that state, itineraries.py reads it, and saving.py stores it. fleet/ has the shuttles and their routes.
"""
