"""`ied mms`."""

import typer

from ied.cli.mms import data, events, files, setting_files
from ied.cli.mms.connecting import with_client

app = typer.Typer(help="An MMS client, for our IEDs and anyone's.", no_args_is_help=True, rich_markup_mode=None)
for command in (data.browse, data.read, data.write, data.operate, events.reports, events.log, files.files, files.get):
    takes_negative_numbers = command is data.operate  # a mistyped option is still refused, as one argument too many
    app.command(context_settings={"ignore_unknown_options": takes_negative_numbers})(with_client(command))
app.command()(with_client(setting_files.settings))
app.command()(with_client(setting_files.apply))
