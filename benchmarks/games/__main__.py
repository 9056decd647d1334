from benchmarks.games.command import main, set_up_process

if __name__ == "__main__":
    set_up_process()
    main()
