"""Cold starts, each in a new process: the median of five runs."""

import statistics
import subprocess
import sys
import time

RUNS = 5
COMMANDS = {
    "`import sympy`": ["-c", "import sympy"],
    "`import symcop`": ["-c", "import symcop"],
    "`from symcop import *`, which loads every name": ["-c", "from symcop import *"],
    "`symcop derive --family clayton`, with its checks": ["-m", "symcop", "derive", "--family", "clayton"],
}


def seconds(arguments: list[str]) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    print("| Cold start | Seconds |\n|---|---|")
    for name, arguments in COMMANDS.items():
        print(f"| {name} | {statistics.median(seconds(arguments) for _ in range(RUNS)):.2f} |")
