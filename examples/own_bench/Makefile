# A stock cocotb Makefile. For another receiver: make DESIGN=../packets.toml
DESIGN ?= ../design.toml
override DESIGN := $(abspath $(DESIGN))
export DESIGN
SIM ?= icarus
TOPLEVEL_LANG = verilog
COCOTB_TOPLEVEL = nanorx_top
COCOTB_TEST_MODULES = bench
# By default cocotb has pytest recompile every library, which takes many seconds.
export COCOTB_REWRITE_ASSERTION_FILES = bench.py

# The core loads its memory files from the folder in which the simulator runs.
$(shell rm -rf sim_build/rtl && nanorx rtl "$(DESIGN)" --out sim_build/rtl >&2 && cp sim_build/rtl/*.mem .)
VERILOG_SOURCES = $(wildcard $(CURDIR)/sim_build/rtl/*.v)

include $(shell cocotb-config --makefiles)/Makefile.sim
