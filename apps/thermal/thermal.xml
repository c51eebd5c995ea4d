<manifest version="1.0" type="device">
    <hal format="aidl">
        <name>com.example.thermal</name>
        <version>1</version>
        <fqname>IThermal/default</fqname>
    </hal>
</manifest>
