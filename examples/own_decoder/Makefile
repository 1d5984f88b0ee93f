# A stock cocotb Makefile. It also writes the memory files that the decoder loads.
SIM ?= icarus
TOPLEVEL_LANG = verilog
VERILOG_SOURCES = $(CURDIR)/my_decoder.v
COCOTB_TOPLEVEL = my_decoder
COCOTB_TEST_MODULES = bench
CUSTOM_SIM_DEPS = weights.mem
# By default cocotb has pytest recompile every library, which takes many seconds.
export COCOTB_REWRITE_ASSERTION_FILES = bench.py

include $(shell cocotb-config --makefiles)/Makefile.sim

weights.mem: ../design.toml
	nanorx lut $< --out .
