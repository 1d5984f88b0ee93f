"""Draw the manual's explanatory pictures into docs/images: `make pictures`."""

from . import IMAGES, PICTURES, draw

for name in PICTURES:
    path = IMAGES / f"{name}.svg"
    path.write_text(draw(name), encoding="utf-8", newline="\n")
    print(f"Drew {path}")
