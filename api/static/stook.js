// Conveniences only: every page works without them.

document.addEventListener("keydown", (event) => {
  if (event.target.matches("textarea") && event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
    event.target.form.querySelector("button").click();
  } else if (!event.target.matches("input, textarea, select") && !(event.ctrlKey || event.metaKey || event.altKey || event.repeat)) {
    document.querySelector(`[aria-keyshortcuts="${CSS.escape(event.key)}"]`)?.click();
  }
});

document.addEventListener("submit", (event) => {
  const note = event.target.querySelector("[data-busy]");
  if (note) note.textContent = note.dataset.busy;
});

const faulty = document.querySelector("textarea[data-line]");
if (faulty) {
  const before = faulty.value.split("\n").slice(0, faulty.dataset.line - 1);
  const at = before.reduce((sum, line) => sum + line.length + 1, faulty.dataset.column - 1);
  faulty.focus();
  faulty.setSelectionRange(at, at + 1);
}

if (matchMedia("(max-width: 48rem)").matches) document.querySelector(".facets")?.removeAttribute("open");

async function follow() {
  const shown = document.querySelector("[data-live]");
  if (!shown) return;
  await new Promise((resolve) => setTimeout(resolve, 1000));
  try {
    const page = new DOMParser().parseFromString(await (await fetch(location.href)).text(), "text/html");
    const fresh = page.getElementById(shown.id);
    if (!fresh) return location.reload();
    // Replacing what has not changed would take the keyboard's focus away.
    if (!fresh.isEqualNode(shown)) shown.replaceWith(fresh);
  } catch {
    // The server may be restarting.
  }
  follow();
}
follow();
