import random
import sys

with open("calls.log", "a") as log:  # noqa: PTH123
    log.write(" ".join(sys.argv[1:]) + "\n")
print(int(sys.argv[1]) + random.Random(int(sys.argv[2])).random())
