"""Draws the slow-down of each workload under ThreadSanitizer and under Heddle, as SVG."""
import math
from html import escape

LEFT, WIDTH, TOP, ROW = 130, 520, 46, 30
SERIES = (("ThreadSanitizer", "#b0b7c3"), ("Heddle", "#1f6feb"))


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(words)}</text>'


def bar(x: float, y: float, length: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{length:.0f}" height="11" fill="{colour}"/>'


def draw(slow_downs: dict[str, tuple[float, float]]) -> str:
    scale = WIDTH / math.ceil(max(max(pair) for pair in slow_downs.values()))
    width, height = LEFT + WIDTH + 50, TOP + ROW * len(slow_downs) + 6
    parts = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
             f'width="{width}" font-family="sans-serif" font-size="12" fill="#24292f">',
             f'<rect width="{width}" height="{height}" fill="white"/>',
             text(LEFT, 16, "Time against the native build; shorter is better")]
    for index, (name, colour) in enumerate(SERIES):
        parts += [bar(LEFT + 130 * index, 24, 11, colour), text(LEFT + 130 * index + 16, 34, name)]
    for row, (name, pair) in enumerate(slow_downs.items()):
        y = TOP + ROW * row
        parts.append(text(LEFT - 8, y + 16, name, "end"))
        for index, (factor, (_, colour)) in enumerate(zip(pair, SERIES)):
            parts += [bar(LEFT, y + 12 * index, factor * scale, colour),
                      text(LEFT + factor * scale + 4, y + 12 * index + 10, f"{factor:.1f}×")]
    return "\n".join([*parts, "</svg>", ""])
