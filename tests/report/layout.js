// Lists what is wrong with the layout of each report in a frame of this page.
function faults(frame) {
  const page = frame.contentDocument, width = frame.contentWindow.innerWidth, found = [];
  const texts = [];
  const walker = page.createTreeWalker(page.body, NodeFilter.SHOW_TEXT);
  while (walker.nextNode()) {
    const range = page.createRange(), text = walker.currentNode.data.trim();
    range.selectNodeContents(walker.currentNode);
    for (const box of text ? range.getClientRects() : []) {
      if (box.width > 0) texts.push({ text, box });
    }
  }
  texts.sort((one, other) => one.box.top - other.box.top);
  texts.forEach(({ text, box }, index) => {
    if (box.left < 0 || box.right > width) found.push(`clipped: ${text}`);
    // The box of a line of text is a little taller than its letters.
    for (let next = index + 1; texts[next]?.box.top < box.bottom - 3; next++) {
      const other = texts[next].box;
      if (Math.min(box.right, other.right) - Math.max(box.left, other.left) > 0.5) {
        found.push(`overlap: ${text} / ${texts[next].text}`);
      }
    }
  });
  for (const label of page.querySelectorAll(".x-label, .y-label")) {
    if (!/\(.+\)$/.test(label.textContent)) found.push(`no unit: ${label.textContent}`);
  }
  for (const entry of frame.contentWindow.performance.getEntriesByType("resource")) {
    found.push(`request: ${entry.name}`);
  }
  if (page.scripts.length) found.push("script");
  return { found, texts: texts.length };
}

window.onload = () => {
  const frames = [...document.querySelectorAll("iframe")];
  const all = Object.fromEntries(frames.map((frame) => [frame.title, faults(frame)]));
  document.querySelector("pre").textContent = JSON.stringify(all);
};
