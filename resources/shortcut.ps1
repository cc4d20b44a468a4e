$link = (New-Object -ComObject WScript.Shell).CreateShortcut($env:GSPO_LINK);
$link.TargetPath = $env:GSPO_TARGET;
$link.Arguments = [string]$env:GSPO_ARGUMENTS;
$link.IconLocation = $env:GSPO_ICON;
$link.WorkingDirectory = $env:USERPROFILE;
$link.Save()
