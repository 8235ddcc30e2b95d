"""The answer in plain words: did any strategy show skill, or could it be luck?"""
