return EcrmDsl.Tool.Cli.RunOnConsole(args);
