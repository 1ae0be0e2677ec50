using System.Runtime.InteropServices;
using System.Text;
using EcrmDsl.Tool;

if (OperatingSystem.IsWindows())
    Console.OutputEncoding = new UTF8Encoding(false);
var terminal = Terminal.OfConsole();
var interruption = terminal.Interruption;

void OnSignal(PosixSignalContext context)
{
    context.Cancel = true;
    interruption.Request(mustExit: context.Signal != PosixSignal.SIGINT);
}

using var interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, OnSignal);
using var terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, OnSignal);
return Cli.Run(args, terminal);
