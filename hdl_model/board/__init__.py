"""The core on an FPGA board: a top level that prints on the serial port, its pins and a bitstream."""
