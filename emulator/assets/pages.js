document.getElementById('handover')?.submit();

// The shop's lists follow the server. Only rows that changed are replaced, so an open form keeps its input.
const lists = document.querySelectorAll('[data-live]');
const sources = new WeakMap();
for (const list of lists) {
  for (const row of list.children) sources.set(row, row.outerHTML);
}

function follow(list, fresh) {
  const shown = new Map([...list.children].map(row => [sources.get(row), row]));
  const rows = [...fresh.children].map(row => {
    sources.set(row, row.outerHTML);
    return shown.get(row.outerHTML) ?? row;
  });
  for (const row of [...list.children]) {
    if (!rows.includes(row)) row.remove();
  }
  rows.forEach((row, i) => {
    if (list.children[i] !== row) list.insertBefore(row, list.children[i] ?? null);
  });
}

async function refresh() {
  try {
    const customer = document.querySelector('input[name=customer]').value;
    const response = await fetch(`/?customer=${customer}`);
    const page = new DOMParser().parseFromString(await response.text(), 'text/html');
    for (const list of lists) follow(list, page.getElementById(list.id));
  } catch {
    // The emulator is restarting.
  }
  setTimeout(refresh, document.hidden ? 5000 : 500);
}

if (lists.length > 0) setTimeout(refresh, 150);
