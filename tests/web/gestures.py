"""What hands do to a page, and what the page then sends."""

import json

_NOTE_WRITES = """
window.writes = [];
const plainFetch = fetch;
window.fetch = (path, options) => {
  if (options?.method === "POST") writes.push(options.body);
  return plainFetch(path, options);
};
"""


def note_writes(page):
    """Call it before the page loads. Gives a function for the bodies sent so far, which are noted as they leave."""
    page.add_init_script(_NOTE_WRITES)
    return lambda: [json.loads(each) for each in page.evaluate("writes")]


def type_over(field, text):
    """Key by key, since a browser may drop keys that it would not drop from pasted text."""
    field.select_text()
    field.press_sequentially(text)


def hold(page, key, repeats=5):
    for _ in range(1 + repeats):
        page.keyboard.down(key)
    page.keyboard.up(key)


def point_at(page, control):
    control.scroll_into_view_if_needed()
    box = control.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def click_in_place(page, count=1):
    """A `count` of 2 makes it the second click of a double click."""
    page.mouse.down(click_count=count)
    page.mouse.up(click_count=count)
