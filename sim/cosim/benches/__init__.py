"""cocotb test modules. Each runs inside the simulator, in a folder that holds its job."""
