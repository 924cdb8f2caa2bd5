"""The `tieline` command."""


def main() -> None:
    from tieline._cli.app import run

    run()


if __name__ == "__main__":
    main()
