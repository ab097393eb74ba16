"""Says what PyTorch can do with the cards that this process sees, as one line of JSON; cards.go has the fields."""

import sys

# Run with -c, Python would import from the current folder, where clients may write.
sys.path[:] = [folder for folder in sys.path if folder]


def first_line(message: object) -> str:
    return str(message).strip().partition("\n")[0]


def ask() -> dict[str, object]:
    import warnings

    import torch

    name = f"PyTorch {torch.__version__}"
    with warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        available = torch.cuda.is_available()
    if not available:
        if torch.version.cuda is None:
            return {"cards": [], "none": f"{name} was built without CUDA"}
        cause = first_line(complaints[0].message) if complaints else "it finds no device or no driver"
        return {"cards": [], "none": f"{name} cannot start CUDA {torch.version.cuda}: {cause}"}

    cards = []
    for number in range(torch.cuda.device_count()):
        problem = ""
        try:
            (torch.ones(1, device=f"cuda:{number}") + 1).item()
        except RuntimeError as error:
            # Any other error may pass, as when somebody else has filled the card.
            if "no kernel image" in str(error):
                problem = f"{name} has no code for this model of card"
        cards.append(problem)
    return {"cards": cards}


def main() -> None:
    import json

    print("\nsleap-rtc cards:", json.dumps(ask()))


if __name__ == "__main__":
    main()
